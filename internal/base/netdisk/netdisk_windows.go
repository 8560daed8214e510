package netdisk

import (
	"path/filepath"
	"syscall"
	"unsafe"
)

// driveRemote is what GetDriveType says of a share, whether or not it has a drive letter.
const driveRemote = 4

func kind(path string) string {
	root, err := syscall.UTF16PtrFromString(filepath.VolumeName(path) + `\`)
	if err != nil {
		return ""
	}
	getDriveType := syscall.NewLazyDLL("kernel32.dll").NewProc("GetDriveTypeW")
	if drive, _, _ := getDriveType.Call(uintptr(unsafe.Pointer(root))); drive != driveRemote {
		return ""
	}
	return "Windows share"
}
