package console

import (
	"cmp"
	"net/http"
	"strconv"
)

func forceOf(r *http.Request) (bool, error) {
	return strconv.ParseBool(cmp.Or(r.URL.Query().Get("force"), "false"))
}

func (c *Console) reload(w http.ResponseWriter, r *http.Request) error {
	force, err := forceOf(r)
	switch {
	case err != nil:
		return &problem{http.StatusBadRequest, "force is true or false"}
	case c.Reload == nil:
		return &problem{http.StatusConflict, "this bridge has no file to read again"}
	}
	outcome, status := c.Reload(force), http.StatusOK
	if !outcome.Reloaded {
		status = http.StatusUnprocessableEntity
	}
	writeJSON(w, status, outcome)
	return nil
}
