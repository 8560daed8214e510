<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE wctp-Operation SYSTEM "http://dtd.wctp.org/wctp-dtd-v1r3.dtd">
<wctp-Operation wctpVersion="wctp-dtd-v1r3">
  <wctp-SubmitRequest>
    <wctp-SubmitHeader submitTimestamp="2030-03-04T05:06:07">
      <wctp-Originator senderID="monitors" securityCode="secret"/>
      <wctp-MessageControl messageID="a17" notifyWhenDelivered="true" deliveryPriority="HIGH" deliveryBefore="2030-03-04T06:00:00"/>
      <wctp-Recipient recipientID="5550100"/>
    </wctp-SubmitHeader>
    <wctp-Payload>
      <wctp-Alphanumeric>Bed 4: 39.5°C, BP &lt; 90, café wing</wctp-Alphanumeric>
    </wctp-Payload>
  </wctp-SubmitRequest>
</wctp-Operation>
