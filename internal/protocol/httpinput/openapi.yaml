openapi: 3.0.3
info:
  title: pagerbridge HTTP input
  version: "1"
  description: >-
    Send pages, follow them and clear them. A sender logs in as an account by Basic, or is known by its address.
    Paths under /v1/callbacks/ belong to the providers of links, and are not described here.
security:
  - account: []
  - {}
paths:
  /v1/pages:
    post:
      operationId: sendPage
      summary: Send a page
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Page" }
      responses:
        "202":
          description: The page is stored, which is not yet delivery.
          headers:
            Location:
              description: The path of the page's status.
              required: true
              schema: { type: string }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Accepted" }
        "400": { $ref: "#/components/responses/BadRequest" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "413": { $ref: "#/components/responses/TooLarge" }
        "422": { $ref: "#/components/responses/Refused" }
        "429": { $ref: "#/components/responses/TooFast" }
        "503": { $ref: "#/components/responses/Unavailable" }
    delete:
      operationId: clearKey
      summary: Clear the sender's pages that have a key
      parameters:
        - { name: key, in: query, required: true, schema: { type: string } }
      responses:
        "200":
          description: The pages are cleared, if there were any.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [cleared]
                properties:
                  cleared: { type: integer, description: How many pages had the key. }
        "400": { $ref: "#/components/responses/BadRequest" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "422": { $ref: "#/components/responses/Refused" }
        "429": { $ref: "#/components/responses/TooFast" }
        "503": { $ref: "#/components/responses/Unavailable" }
  /v1/pages/{tracking}:
    parameters:
      - { name: tracking, in: path, required: true, schema: { type: string } }
    get:
      operationId: getPage
      summary: Ask how a page stands
      responses: &status
        "200":
          description: The page as it stands now.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Status" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/TooFast" }
        "503": { $ref: "#/components/responses/Unavailable" }
    delete:
      operationId: clearPage
      summary: Clear a page
      description: What is unsent is withdrawn, the escalation stops, and no failure is reported.
      responses: *status
  /v1/alertmanager/{recipient}:
    parameters:
      - { name: recipient, in: path, required: true, schema: { type: string } }
    post:
      operationId: postAlerts
      summary: Take the webhook of Alertmanager or Grafana
      description: What is newly firing becomes one page. A page is cleared once all its alerts are resolved.
      requestBody: &alerts
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/AlertGroup" }
      responses: &outcome
        "200":
          description: All that follows from the group is stored, which may be nothing.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [paged, cleared]
                properties:
                  tracking: { type: string, description: "That of the page, if there is one." }
                  paged: { type: integer, description: How many alerts were paged. }
                  cleared: { type: integer, description: How many pages were cleared. }
        "400": { $ref: "#/components/responses/BadRequest" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "413": { $ref: "#/components/responses/TooLarge" }
        "422": { $ref: "#/components/responses/Refused" }
        "503": { $ref: "#/components/responses/Unavailable" }
    put:
      operationId: putAlerts
      summary: The same, for a Grafana that is set to PUT
      requestBody: *alerts
      responses: *outcome
  /v1/openapi.yaml:
    get:
      operationId: describe
      summary: This description
      security: []
      responses:
        "200":
          description: An OpenAPI document.
          content:
            application/yaml: {}
  /healthz:
    get:
      operationId: health
      summary: Ask whether the bridge can store and send pages
      security: []
      responses:
        "200": { description: It can. }
        "503": { description: It cannot. }
components:
  securitySchemes:
    account: { type: http, scheme: basic }
  responses:
    BadRequest:
      description: The request cannot be read, or lacks something.
      content: &problem
        application/json:
          schema: { $ref: "#/components/schemas/Problem" }
    Unauthorized:
      description: The sender is unknown, or its password is wrong.
      content: *problem
    Forbidden:
      description: The account is disabled, the authorization code is wrong, or a browser sent this for another site.
      content: *problem
    NotFound:
      description: No page of this sender has the tracking number.
      content: *problem
    TooLarge:
      description: The body is over the limit.
      content: *problem
    Refused:
      description: The bridge cannot carry this out, and sending it again will not help.
      content: *problem
    TooFast:
      description: The account is over its rate, or the sender has guessed too many passwords or codes.
      content: *problem
    Unavailable:
      description: Send the same request again. It may or may not have been carried out.
      content: *problem
  schemas:
    Page:
      type: object
      required: [recipient, text]
      properties:
        recipient: { type: string, description: "A subscriber, a group, or an address that a route matches." }
        text: { type: string }
        priority: { type: string, enum: [high, normal, low], default: normal }
        choices: { type: array, maxItems: 32, items: { type: string }, description: Answers to offer. }
        id: { type: string, description: The sender's own id. The same page with the same id is not paged again within repeat_window. }
        key: { type: string, description: "The sender's name for the cause, by which it can clear the page." }
        authorization_code: { type: string, description: For a subscriber that has one. }
    Accepted:
      type: object
      additionalProperties: false
      required: [tracking, repeat]
      properties:
        tracking: { type: string }
        repeat: { type: boolean, description: "The page was here already, and is not paged again." }
        ignored: { type: array, items: { type: string }, description: Up to 16 of the request's fields that are unknown. }
    Status:
      type: object
      additionalProperties: false
      required: [tracking, recipient, received, state, cleared, responses]
      properties:
        tracking: { type: string }
        id: { type: string }
        recipient: { type: string }
        received: { type: string, format: date-time }
        state:
          type: string
          enum: [queued, sent, delivered, read, failed, expired, cancelled]
          description: For a group it is queued while anybody waits, and then the best that anybody reached.
        cleared: { type: boolean, description: The sender has cleared the page. }
        answer: { type: string, enum: [awaited, accepted, cleared, unanswered], description: Only an alarm has one. }
        answered_by: { type: string }
        answered_at: { type: string, format: date-time }
        responses: { type: array, items: { $ref: "#/components/schemas/Response" } }
    Response:
      type: object
      additionalProperties: false
      required: [kind, at, from]
      properties:
        kind: { type: string, enum: [queued, delivered, read, failed, reply, described, located] }
        at: { type: string, format: date-time }
        from: { type: string, description: "The recipient, or the member of a group." }
        text: { type: string, description: A reply's words. }
        choice: { type: string, description: The choice that a reply picked. }
        data: { type: string, format: byte, description: A binary reply. }
        cause: { type: string, description: "Why it failed, for programs." }
        reason: { type: string, description: "Why it failed, for people." }
    AlertGroup:
      type: object
      description: Other fields are ignored.
      required: [alerts]
      properties:
        status: { type: string, description: "If it is resolved, so are the alerts that truncatedAlerts counts." }
        groupKey: { type: string }
        groupLabels: &labels { type: object, additionalProperties: { type: string } }
        commonLabels: *labels
        truncatedAlerts: { type: integer, minimum: 0 }
        alerts:
          type: array
          minItems: 1
          items:
            type: object
            properties:
              status: { type: string, description: Anything but resolved counts as firing. }
              fingerprint: { type: string, description: "Without one, the labels name the alert." }
              startsAt: { type: string }
              endsAt: { type: string }
              labels: *labels
              annotations: *labels
    Problem:
      type: object
      additionalProperties: false
      required: [error]
      properties:
        error: { type: string, description: "What is wrong, for people." }
        cause: { type: string, description: "Why the bridge refused, for programs.", example: unknown recipient }
