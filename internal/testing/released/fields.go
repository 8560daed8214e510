package released

import (
	"cmp"
	"encoding"
	"reflect"
	"strings"
)

// Fields lists all that a type can put in its JSON, which no one sample would. A
// line gives a field's path and kind, and "optional" if it may be left out.
func Fields[T any]() []string { return fields("", reflect.TypeFor[T]()) }

func fields(path string, t reflect.Type) (lines []string) {
	switch kindOf(t) {
	case "array":
		return fields(path+"[]", pointee(t).Elem())
	case "object":
	default:
		if strings.HasSuffix(path, "[]") {
			return []string{path + " " + kindOf(t)}
		}
		return nil
	}
	for field := range pointee(t).Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			lines = append(lines, fields(path, field.Type)...)
		case field.IsExported() && name != "-":
			inner := path + "." + cmp.Or(name, field.Name)
			line := inner + " " + kindOf(field.Type)
			if strings.Contains(options, "omit") {
				line += " optional"
			}
			lines = append(append(lines, line), fields(inner, field.Type)...)
		}
	}
	return lines
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

func kindOf(t reflect.Type) string {
	switch t = pointee(t); {
	case t.Kind() == reflect.String, t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return "string"
	case t.Kind() == reflect.Bool:
		return "boolean"
	case t.Kind() == reflect.Slice:
		return "array"
	case t.Kind() == reflect.Struct:
		return "object"
	}
	return "number"
}
