// Package netdisk tells whether a file is on a network file system.
package netdisk

import "path/filepath"

// Kind names the network file system that holds a file, such as "nfs4". It is
// empty for a local disk, and when the system does not say. The file need not
// exist yet.
func Kind(path string) string {
	path, err := filepath.Abs(path)
	if err != nil {
		return ""
	}
	return kind(resolve(path))
}

// resolve follows the symbolic links in as much of a path as exists, and returns that much.
func resolve(path string) string {
	for {
		if resolved, err := filepath.EvalSymlinks(path); err == nil {
			return resolved
		}
		parent := filepath.Dir(path)
		if parent == path {
			return path
		}
		path = parent
	}
}
