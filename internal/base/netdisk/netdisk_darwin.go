package netdisk

import "syscall"

// mountLocal is MNT_LOCAL of <sys/mount.h>.
const mountLocal = 0x1000

func kind(path string) string {
	var mount syscall.Statfs_t
	if syscall.Statfs(path, &mount) != nil || mount.Flags&mountLocal != 0 {
		return ""
	}
	var name []byte
	for _, c := range mount.Fstypename {
		if c == 0 {
			break
		}
		name = append(name, byte(c))
	}
	return string(name)
}
