package directory

import "github.com/pagerbridge/pagerbridge/internal/core/page"

// checkPassword proves a caller to be an account. An address that has been
// guessing is refused for a while, even with the right password.
func (d *Directory) checkPassword(account *Account, caller Caller) error {
	right := account.Password.Matches(caller.Password)
	switch shutOut := d.guesses.Load().Try(caller.Address, account.Name, caller.Password, right); {
	case shutOut:
		return page.Refuse(page.TooFast, "too many wrong passwords for account %q from this address: try again in a few minutes", account.Name)
	case !right:
		return page.Refuse(page.WrongPassword, "the password for account %q is wrong or missing", account.Name)
	}
	return nil
}

// InheritLogins keeps a reload from giving guessers a fresh start.
func (d *Directory) InheritLogins(from *Directory) { d.guesses.Store(from.guesses.Load()) }
