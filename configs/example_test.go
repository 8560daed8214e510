package configs_test

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/pagerbridge/pagerbridge/configs"
)

func ExampleLoad() {
	_, err := configs.Load("../testdata/configs/bad/misspelt.toml", slog.Default())
	if mistakes, ok := errors.AsType[*configs.Error](err); ok {
		for _, problem := range mistakes.Problems {
			fmt.Println(problem)
		}
	}
	// Output:
	// expire_afer: unknown key: did you mean expire_after?
	// link.terminal.pasword: unknown key: did you mean password?
	// input.web.type: "wtcp" is no type: did you mean wctp?
}
