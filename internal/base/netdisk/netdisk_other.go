//go:build !linux && !darwin && !windows

package netdisk

func kind(string) string { return "" }
