package netdisk

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const mounts = `/dev/sda1 / ext4 rw 0 0
systemd-1 /srv autofs rw 0 0
nas:/pages /srv nfs4 rw,vers=4.2 0 0
/dev/sdb1 /srv/local xfs rw 0 0
//nas/ward /mnt/ward\040four cifs rw 0 0
kim@host: /home/kim/far fuse.sshfs rw 0 0
/dev/sdc1 /media/stick fuseblk rw 0 0
`

func TestTheDeepestMountDecides(t *testing.T) {
	for path, want := range map[string]string{
		"/var/lib/pages.db":       "",
		"/srv":                    "nfs4",
		"/srv/pages.db":           "nfs4",
		"/srv2/pages.db":          "",
		"/srv/local/pages.db":     "",
		"/mnt/ward four/pages.db": "cifs",
		"/home/kim/far/pages.db":  "fuse.sshfs",
		"/media/stick/pages.db":   "",
	} {
		testenv.Equal(t, path, kindIn(strings.NewReader(mounts), path), want)
	}
}

func TestAStoreThatDoesNotExistYetIsJudgedByItsRealFolder(t *testing.T) {
	folder, err := filepath.EvalSymlinks(t.TempDir())
	testenv.NoError(t, err)
	link := filepath.Join(t.TempDir(), "link")
	testenv.NoError(t, os.Symlink(folder, link))
	testenv.Equal(t, "folder", resolve(filepath.Join(link, "new", "pages.db")), folder)
}

func FuzzMountTable(f *testing.F) {
	f.Add(mounts, "/srv/pages.db")
	f.Fuzz(func(t *testing.T, table, path string) {
		if got := kindIn(strings.NewReader(table), path); !strings.Contains(table, got) {
			t.Fatalf("%q is not in the table", got)
		}
	})
}
