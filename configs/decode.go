package configs

import (
	"encoding"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A table is a TOML table as the parser leaves it. The parser's own decoder
// stops at the first bad value; this one goes on, so that an operator hears of
// all mistakes at once.
type table map[string]any

// A decoder fills structs from tables, by their toml tags.
type decoder struct {
	dir      string // that relative paths start from
	problems []bridge.Problem
}

func (d *decoder) problem(key, format string, args ...any) {
	d.problems = append(d.problems, bridge.Problem{Key: key, Text: fmt.Sprintf(format, args...)})
}

// under adds problems whose keys lie within a table. A key already found
// unreadable is not blamed again for the zero that took its place.
func (d *decoder) under(prefix string, problems []bridge.Problem) {
	blamed := map[string]bool{}
	for _, p := range d.problems {
		blamed[p.Key] = true
	}
	for _, p := range problems {
		if key := join(prefix, p.Key); !blamed[key] {
			d.problem(key, "%s", p.Text)
		}
	}
}

func join(prefix, key string) string {
	if prefix == "" || key == "" {
		return prefix + key
	}
	return prefix + "." + key
}

// fields lists the settings of some structs, by key.
func fields(structs ...any) map[string]reflect.Value {
	found := map[string]reflect.Value{}
	for _, pointer := range structs {
		for field, value := range reflect.ValueOf(pointer).Elem().Fields() {
			if key := field.Tag.Get("toml"); key != "" && key != "-" {
				found[key] = value
			}
		}
	}
	return found
}

// table fills the structs from one table, each of whose keys must belong to one.
func (d *decoder) table(prefix string, t table, structs ...any) {
	known := fields(structs...)
	for _, name := range slices.Sorted(maps.Keys(t)) {
		key := join(prefix, name)
		plainName := strings.TrimSuffix(name, "_file")
		password, hasPassword := known[plainName]
		hasPassword = hasPassword && password.Type() == reflect.TypeFor[bridge.Secret]()
		switch field, ok := known[name]; {
		case (ok || hasPassword) && hasEscapedPath(name, t[name]):
			d.problem(key, "this path holds a control character: %s", singleQuotes)
		case ok:
			d.value(key, t[name], field)
			if isPath(name, field.String()) {
				field.SetString(d.path(field.String()))
			}
		case hasPassword && t[plainName] != nil:
			d.problem(key, "%s is set too: keep one of them", plainName)
		case hasPassword:
			d.passwordFile(key, t[name], password)
		default:
			d.problem(key, "unknown key: %s", suggest(name, slices.Sorted(maps.Keys(known))))
		}
	}
}

func (d *decoder) passwordFile(key string, raw any, password reflect.Value) {
	path, ok := raw.(string)
	if !ok {
		d.problem(key, "give a file's name in quotes")
		return
	}
	content, err := os.ReadFile(d.path(path))
	secret := strings.TrimRight(strings.TrimPrefix(string(content), "\uFEFF"), "\r\n")
	switch {
	case err != nil:
		d.problem(key, "%v", err)
	case secret == "" || strings.ContainsAny(secret, "\r\n\x00"):
		d.problem(key, "%s must hold the secret alone, on one line", d.path(path))
	}
	password.SetString(secret)
}

// value stores one TOML value. Its messages never quote the value, which may
// be a password under a misspelt key.
func (d *decoder) value(key string, raw any, field reflect.Value) {
	text, isText := raw.(string)
	if parser, ok := field.Addr().Interface().(encoding.TextUnmarshaler); ok {
		if !isText {
			text = fmt.Sprint(raw)
		}
		if err := parser.UnmarshalText([]byte(text)); err != nil {
			d.problem(key, "%v", err)
		}
		return
	}
	whole, isWhole := raw.(int64)
	fraction, isFraction := raw.(float64)
	flag, isFlag := raw.(bool)
	sub, isTable := raw.(map[string]any)
	switch kind := field.Kind(); {
	case kind == reflect.String && isText:
		field.SetString(text)
	case kind == reflect.Bool && isFlag:
		field.SetBool(flag)
	case kind == reflect.Int && isWhole:
		field.SetInt(whole)
	case kind == reflect.Float64 && isWhole:
		field.SetFloat(float64(whole))
	case kind == reflect.Float64 && isFraction:
		field.SetFloat(fraction)
	case kind == reflect.Pointer:
		field.Set(reflect.New(field.Type().Elem()))
		d.value(key, raw, field.Elem())
	case kind == reflect.Struct && isTable:
		d.table(key, sub, field.Addr().Interface())
	case field.Type() == reflect.TypeFor[table]() && isTable:
		field.Set(reflect.ValueOf(table(sub)))
	case kind == reflect.Map && isTable:
		d.mapping(key, sub, field)
	case kind == reflect.Slice && reflect.TypeOf(raw).Kind() == reflect.Slice:
		d.list(key, reflect.ValueOf(raw), field)
	default:
		d.problem(key, "this must be %s", describe(field.Type(), key))
	}
}

func (d *decoder) mapping(key string, t table, field reflect.Value) {
	field.Set(reflect.MakeMap(field.Type()))
	for _, name := range slices.Sorted(maps.Keys(t)) {
		item := reflect.New(field.Type().Elem()).Elem()
		d.value(join(key, name), t[name], item)
		field.SetMapIndex(reflect.ValueOf(name).Convert(field.Type().Key()), item)
	}
}

func (d *decoder) list(key string, items, field reflect.Value) {
	field.Set(reflect.MakeSlice(field.Type(), items.Len(), items.Len()))
	for i := range items.Len() {
		itemKey := key
		if _, isTable := items.Index(i).Interface().(map[string]any); isTable {
			itemKey = fmt.Sprintf("%s[%d]", key, i+1)
		}
		d.value(itemKey, items.Index(i).Interface(), field.Index(i))
	}
}

func describe(t reflect.Type, key string) string {
	switch t.Kind() {
	case reflect.String:
		return "text in quotes"
	case reflect.Bool:
		return "true or false, without quotes"
	case reflect.Int:
		return "a whole number, without quotes"
	case reflect.Float64:
		return "a number, without quotes"
	case reflect.Slice:
		if key == "route" || key == "rule" {
			return "a list of tables, each headed [[" + key + "]]"
		}
		return `a list in brackets, like ["a", "b"]`
	}
	return "a table, like { key = value }"
}

// suggest names the known word nearest to a wrong one, or else all of them.
func suggest(wrong string, known []string) string {
	best, bestDistance := "", min(3, len(wrong)/2+1)
	for _, word := range known {
		if distance := editDistance(strings.ToLower(wrong), word); distance < bestDistance {
			best, bestDistance = word, distance
		}
	}
	if best != "" {
		return "did you mean " + best + "?"
	}
	return "use one of " + strings.Join(known, ", ")
}

func editDistance(a, b string) int {
	if a != b && slices.Equal(slices.Sorted(strings.SplitSeq(a, "")), slices.Sorted(strings.SplitSeq(b, ""))) {
		return 1 // letters swapped
	}
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
