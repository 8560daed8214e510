package sim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	smscLogin  = "bridge\x00secret\x00\x00\x34\x00\x00\x00"
	smscSubmit = "\x00\x00\x004000\x00\x01\x015551001\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x05a\x00b\x1be"
)

func smppFrame(command, status, sequence uint32, body string) []byte {
	wire, _ := binary.Append(nil, binary.BigEndian, []uint32{uint32(16 + len(body)), command, status, sequence})
	return append(wire, body...)
}

func TestSMSC(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shown []string
		smsc := &SMSC{Password: "secret", Receipts: true, Insists: true, OnMessage: func(to, text string) { shown = append(shown, to, text) }}
		var conn net.Conn
		connect := func() {
			var theirs net.Conn
			conn, theirs = net.Pipe()
			go smsc.serveConn(theirs)
		}
		exchange := func(send []byte, want ...[]byte) {
			t.Helper()
			_, err := conn.Write(send)
			testenv.NoError(t, err)
			got := make([]byte, len(bytes.Join(want, nil)))
			_, err = io.ReadFull(conn, got)
			testenv.NoError(t, err)
			testenv.Equal(t, "answer", got, bytes.Join(want, nil))
		}
		bind, bound := smppFrame(9, 0, 1, smscLogin), smppFrame(0x80000009, 0, 1, "sim\x00")
		connect()
		exchange(smppFrame(4, 0, 1, smscSubmit), smppFrame(0x80000004, 4, 1, ""))
		exchange(smppFrame(9, 0, 1, "bridge\x00wrong\x00"), smppFrame(0x80000009, 0x0E, 1, ""))
		exchange(bind, bound)
		receipt := smppFrame(5, 0, 2, "\x00\x01\x015551001\x00\x01\x014000\x00\x04\x00\x00\x00\x00\x00\x00\x00\x00\x32"+
			"id:m1 sub:001 dlvrd:001 stat:DELIVRD err:000 text:")
		exchange(smppFrame(4, 0, 2, smscSubmit), smppFrame(0x80000004, 0, 2, "m1\x00"), receipt)
		testenv.Equal(t, "shown", shown, []string{"5551001", "a@b€"})
		exchange(smppFrame(0x80000005, 0x64, 2, "\x00"), receipt) // it was put off

		smsc.SwitchOff()
		connect()
		_, err := conn.Read(make([]byte, 1))
		testenv.Equal(t, "hung up", errors.Is(err, io.EOF), true)
		smsc.SwitchOn()
		connect()
		exchange(bind, bound, receipt) // it was never acknowledged
		conn.Close()
	})
}

func FuzzSMSC(f *testing.F) {
	f.Add([]byte(smscSubmit))
	f.Fuzz(func(t *testing.T, body []byte) {
		client := &smppClient{}
		(&SMSC{OnMessage: func(string, string) {}}).submit(client, 1, bytes.NewBuffer(body))
		testenv.Equal(t, "command", binary.BigEndian.Uint32(client.out[4:]), 0x80000004)
	})
}
