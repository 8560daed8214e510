package netdisk

import (
	"bufio"
	"io"
	"os"
	"slices"
	"strings"
)

// kind reads the mount table, since statfs gives one number for every FUSE file system.
func kind(path string) string {
	table, err := os.Open("/proc/self/mounts")
	if err != nil {
		return ""
	}
	defer table.Close()
	return kindIn(table, path)
}

// maxMountLine leaves room for an overlay that lists hundreds of layers.
const maxMountLine = 1 << 20

// kindIn finds a path in a mount table, in the form of fstab(5).
func kindIn(table io.Reader, path string) string {
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
	var deepest, fileSystem string
	lines := bufio.NewScanner(table)
	lines.Buffer(nil, maxMountLine)
	for lines.Scan() {
		fields := strings.Fields(lines.Text())
		if len(fields) < 3 {
			continue
		}
		point := strings.TrimSuffix(unescape.Replace(fields[1]), "/") + "/"
		if strings.HasPrefix(path+"/", point) && len(point) >= len(deepest) { // a later mount covers an earlier one
			deepest, fileSystem = point, fields[2]
		}
	}
	if !isRemote(fileSystem) {
		return ""
	}
	return fileSystem
}

func isRemote(fileSystem string) bool {
	return slices.Contains([]string{
		"nfs", "nfs4", "cifs", "smb3", "smbfs", "ncpfs", "afs", "coda", "9p", "vboxsf",
		"ceph", "ceph-fuse", "glusterfs", "lustre", "gpfs", "beegfs", "gfs2", "ocfs2",
		"sshfs", "davfs", "gvfsd-fuse", "rclone", "s3fs", "gcsfuse", "blobfuse", "blobfuse2", "juicefs",
	}, strings.TrimPrefix(fileSystem, "fuse."))
}
