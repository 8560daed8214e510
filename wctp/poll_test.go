package wctp

import "testing"

func TestAnUnreadablePolledMessageSpoilsNoOther(t *testing.T) {
	doc, err := Parse([]byte(`<wctp-Operation><wctp-PollResponse>
		<wctp-Message sequenceNo="1"><wctp-StatusInfo/></wctp-Message>
		<wctp-Message sequenceNo="2"><wctp-StatusInfo><wctp-ResponseHeader responseToMessageID="m">
			<wctp-Originator senderID="a"/><wctp-Recipient recipientID="b"/></wctp-ResponseHeader><wctp-Notification type="READ"/>
		</wctp-StatusInfo></wctp-Message></wctp-PollResponse></wctp-Operation>`))
	if err != nil {
		t.Fatal(err)
	}
	got := doc.Operation.(*PollResponse).Messages
	if got[0].Unreadable == nil || got[0].Unreadable.Code != CodeInvalidXML || got[1].Operation.(*StatusInfo).Notification != Read {
		t.Errorf("got %+v", got)
	}
}
