// Package phone keeps what each phone was shown, and which phones have opted out.
//
// A text from a phone carries no token, only the phone's number. So all that is sent
// to a phone is indexed by that number (see record.Refs), across links. What must
// outlive the pages themselves is in one small note for the phone: see memory.
package phone
