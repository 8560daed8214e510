version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # The layers of docs/architecture.md. Each rule denies all of the project but what it allows.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["**/internal/base/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
          deny: &project
            - pkg: github.com/pagerbridge/pagerbridge
              desc: a folder imports only the layers below it
        core-page:
          list-mode: lax
          files: ["**/internal/core/page/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
          deny: *project
        core-fit:
          list-mode: lax
          files: ["**/internal/core/fit/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
          deny: *project
        core-rule:
          list-mode: lax
          files: ["**/internal/core/rule/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
          deny: *project
        core-directory:
          list-mode: lax
          files: ["**/internal/core/directory/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
          deny: *project
        core-record:
          list-mode: lax
          files: ["**/internal/core/record/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
          deny: *project
        core-answer:
          list-mode: lax
          files: ["**/internal/core/answer/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
            - github.com/pagerbridge/pagerbridge/internal/core/record
          deny: *project
        core-storage:
          list-mode: lax
          files: ["**/internal/core/storage/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
            - github.com/pagerbridge/pagerbridge/internal/core/record
            - github.com/pagerbridge/pagerbridge/internal/core/answer
          deny: *project
        core-work:
          list-mode: lax
          files: ["**/internal/core/work/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
            - github.com/pagerbridge/pagerbridge/internal/core/record
            - github.com/pagerbridge/pagerbridge/internal/core/answer
            - github.com/pagerbridge/pagerbridge/internal/core/storage
          deny: *project
        core-roster:
          list-mode: lax
          files: ["**/internal/core/roster/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
            - github.com/pagerbridge/pagerbridge/internal/core/record
            - github.com/pagerbridge/pagerbridge/internal/core/answer
            - github.com/pagerbridge/pagerbridge/internal/core/storage
            - github.com/pagerbridge/pagerbridge/internal/core/work
          deny: *project
        core-phone:
          list-mode: lax
          files: ["**/internal/core/phone/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
            - github.com/pagerbridge/pagerbridge/internal/core/record
            - github.com/pagerbridge/pagerbridge/internal/core/answer
            - github.com/pagerbridge/pagerbridge/internal/core/storage
            - github.com/pagerbridge/pagerbridge/internal/core/work
          deny: *project
        core-dispatch:
          list-mode: lax
          files: ["**/internal/core/dispatch/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
            - github.com/pagerbridge/pagerbridge/internal/core/record
            - github.com/pagerbridge/pagerbridge/internal/core/answer
            - github.com/pagerbridge/pagerbridge/internal/core/storage
            - github.com/pagerbridge/pagerbridge/internal/core/work
            - github.com/pagerbridge/pagerbridge/internal/core/phone
          deny: *project
        core-inbound:
          list-mode: lax
          files: ["**/internal/core/inbound/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/fit
            - github.com/pagerbridge/pagerbridge/internal/core/rule
            - github.com/pagerbridge/pagerbridge/internal/core/directory
            - github.com/pagerbridge/pagerbridge/internal/core/record
            - github.com/pagerbridge/pagerbridge/internal/core/answer
            - github.com/pagerbridge/pagerbridge/internal/core/storage
            - github.com/pagerbridge/pagerbridge/internal/core/work
            - github.com/pagerbridge/pagerbridge/internal/core/phone
            - github.com/pagerbridge/pagerbridge/internal/core/dispatch
          deny: *project
        bridge:
          list-mode: lax
          files: ["**/bridge/*.go", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core
          deny: *project
        core-has-no-database:
          list-mode: lax
          files: ["**/internal/core/**", "**/bridge/*.go", "!$test"]
          deny:
            - {pkg: database/sql, desc: SQL belongs in internal/store}
            - {pkg: github.com/jackc, desc: SQL belongs in internal/store}
            - {pkg: modernc.org, desc: SQL belongs in internal/store}
            - {pkg: github.com/BurntSushi/toml, desc: TOML belongs in configs}
            - {pkg: net/http, desc: the core knows no protocol}
        store:
          list-mode: lax
          files: ["**/internal/store/**", "!**/storetest/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/internal/core/page
            - github.com/pagerbridge/pagerbridge/internal/core/record
            - github.com/pagerbridge/pagerbridge/internal/core/storage
            - github.com/pagerbridge/pagerbridge/internal/store
          deny: *project
        email:
          list-mode: lax
          files: ["**/internal/email/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/bridge
          deny: *project
        wctp:
          list-mode: lax
          files: ["**/wctp/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/bridge
            - github.com/pagerbridge/pagerbridge/wctp
          deny: *project
        smtpgw:
          list-mode: lax
          files: ["**/smtpgw/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/bridge
            - github.com/pagerbridge/pagerbridge/internal/email
            - github.com/pagerbridge/pagerbridge/smtpgw
          deny: *project
        smppgw:
          list-mode: lax
          files: ["**/smppgw/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/bridge
            - github.com/pagerbridge/pagerbridge/smppgw
          deny: *project
        tap:
          list-mode: lax
          files: ["**/tap/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/bridge
            - github.com/pagerbridge/pagerbridge/tap
          deny: *project
        smaller-protocols:
          list-mode: lax
          files: ["**/internal/protocol/**", "!$test"]
          allow:
            - github.com/pagerbridge/pagerbridge/internal/email
            - github.com/pagerbridge/pagerbridge/internal/base
            - github.com/pagerbridge/pagerbridge/bridge
          deny: *project
        configs:
          list-mode: lax
          files: ["**/configs/*.go", "!$test"]
          deny:
            - {pkg: github.com/pagerbridge/pagerbridge/internal/app, desc: a folder imports only the layers below it}
            - {pkg: github.com/pagerbridge/pagerbridge/internal/testing, desc: only tests and the demo use these}
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
