// Package winservice installs, controls and runs a Windows service. On other
// systems it is empty.
package winservice
