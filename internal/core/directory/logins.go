package directory

import (
	"cmp"
	"crypto/sha256"
	"net/netip"

	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// guesses counts wrong secrets. Codes are apart, so that a flood of them frees no guesser of passwords.
type guesses struct{ passwords, codes limit.Guesses }

// checkPassword proves a caller to be an account. An address that has been
// guessing is refused for a while, even with the right password.
func (d *Directory) checkPassword(account *Account, caller Caller) error {
	right := account.Password.Matches(caller.Password)
	switch shutOut := d.guesses.Load().passwords.Try(caller.Address, account.Name, caller.Password, right); {
	case shutOut:
		return page.Refuse(page.TooFast, "too many wrong passwords for account %q from this address: try again in a few minutes", account.Name)
	case !right:
		return page.Refuse(page.WrongPassword, "the password for account %q is wrong or missing", account.Name)
	}
	return nil
}

// countGuess refuses a sender who has tried too many codes on one name, even if this
// one is right. Its pages to other names go on.
func (d *Directory) countGuess(sender, name, code string, right bool) *page.Refusal {
	who := sha256.Sum256([]byte(sender + "\x00" + name))
	if d.guesses.Load().codes.Try(netip.Addr{}, string(who[:]), code, right) {
		return page.Refuse(page.TooFast, "too many wrong codes for %q from this sender: try again in a few minutes", name)
	}
	return nil
}

// CountAliasGuess is countGuess for the security code of an alias.
func (d *Directory) CountAliasGuess(binding Binding, right bool) *page.Refusal {
	return d.countGuess("alias "+cmp.Or(binding.Account, binding.Address.String()), binding.Alias, binding.Code, right)
}

// InheritLogins keeps a reload from giving guessers a fresh start.
func (d *Directory) InheritLogins(from *Directory) { d.guesses.Store(from.guesses.Load()) }
