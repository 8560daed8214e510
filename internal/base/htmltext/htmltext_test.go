package htmltext

import (
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func words(document string) string {
	text, _ := Text(document)
	return strings.Join(strings.Fields(text), " ")
}

// hiding lists markup around HIDDEN that no mail reader shows.
var hiding = []string{
	`<div style="DISPLAY : none !important">HIDDEN<div><b>HIDDEN</b></div>HIDDEN</div>`,
	`<div style="display:none"><p style="display:block">HIDDEN</p></div>`,
	`<span hidden>HIDDEN</span>`,
	`<template><p>HIDDEN</p></template>`,
	`<span style="visibility:hidden">HIDDEN</span>`,
	`<span style="opacity:0.0">HIDDEN</span>`,
	`<span style="font-size:1px;color:#fff">HIDDEN</span>`,
	`<span style="color:transparent">HIDDEN</span>`,
	`<div style="max-height:0px;overflow:hidden">HIDDEN</div>`,
	`<div style="height:0;max-height:20px;overflow:hidden">HIDDEN</div>`,
	`<img alt="HIDDEN" width="1" height="1"><img alt="HIDDEN" style="display:none">`,
	`<style>/* a { */ p {margin:0} .a, .pre {display:none}</style><div class="x pre">HIDDEN</div>`,
	`<style><!-- @import "x"; div#pre {display:none} --></style><div id="pre">HIDDEN</div>`,
	`<style>div {display:block} .pre {display:none}</style><div class="pre">HIDDEN</div>`,
	`<style>.mobile {display:none} @media (max-width:400px) {.mobile {display:block}}</style><div class="mobile" style="display:none">HIDDEN</div>`,
	`<!--[if mso]><p>HIDDEN</p><![endif]-->`,
	`<div style="max-height:0;overflow-y:hidden;padding:0">HIDDEN</div>`,
	`<span style="display:block;height:0;overflow:clip">HIDDEN</span>`,
	`<div style="position:absolute;left:-9999px">HIDDEN</div>`,
	`<div style="position:absolute;clip:rect(0, 0, 0, 0)">HIDDEN</div>`,
	`<div style="font:0/0 a">HIDDEN</div>`,
	`<div style="color:rgba(0,0,0,0.0)">HIDDEN</div><div style="color:#0000">HIDDEN</div>`,
	`<div style="/* preview */display:none">HIDDEN</div>`,
	`<style>@media (max-width:400px) {.m {display:block!important}}</style><div class="m" style="display:none">HIDDEN</div>`,
	`<p hidden>HIDDEN`,
	`<h1 hidden>HIDDEN</h2>`,
	`<div><span hidden>HIDDEN</div>`,
}

func TestHiddenTextIsSkipped(t *testing.T) {
	for _, markup := range hiding {
		testenv.Equal(t, markup, words(markup+"<p>Bed 4</p>"), "Bed 4")
	}
}

func TestTextThatAReaderMayShowIsKept(t *testing.T) {
	for _, markup := range []string{
		`<td style="font-size:0"><div style="font-size:14px">Bed 4</div></td>`,
		`<div style="font-size:0"><table><tr><td>Bed 4</table></div>`,
		`<style>.body div {font:14px serif}</style><td style="font-size:0"><div>Bed 4</div></td>`,
		`<div style="visibility:hidden"><p style="visibility:visible">Bed 4</p></div>`,
		`<div style="height:0">Bed 4</div>`,
		`<table><tr><td style="max-width:0;overflow:hidden;text-overflow:ellipsis">Bed 4</table>`,
		`<table style="height:1px;overflow:hidden"><tr><td>Bed 4</table>`,
		`<p><span style="height:0;overflow:hidden">Bed 4</span>`,
		`<div style="height:1px;min-height:40px;overflow:hidden">Bed 4</div>`,
		`<div style="height:0;padding-bottom:50%;overflow:hidden">Bed 4</div>`,
		`<div style="color:transparent;-webkit-background-clip:text">Bed 4</div>`,
		`<div style="color:#f00;left:-9999px">Bed 4</div>`,
		`<style>.a {opacity:0} body .a {animation:blink 1s infinite}</style><p class="a">Bed 4</p>`,
		`<style>.a {display:block !important}</style><p class="a" style="display:none">Bed 4</p>`,
		`<div style="overflow:hidden;opacity:0.9;font-size:10px;mso-hide:all" aria-hidden="true">Bed 4</div>`,
		`<div style="display:none;display:block">Bed 4</div>`,
		`<style>@media (max-width:400px) {.wide {display:none}}</style><p class="wide">Bed 4</p>`,
		`<style media="print">p {display:none}</style><p>Bed 4</p>`,
		`<style>.closed .more {display:none}</style><p class="more">Bed 4</p>`,
		`<style>.more {display:none} .open .more {display:block}</style><div class="open"><p class="more">Bed 4</p></div>`,
		`<style>p {display:none} .alarm {display:block}</style><p class="alarm">Bed 4</p>`,
		`<style>.a {display:none}</style><p class="a" style="display:block">Bed 4</p>`,
		`<!--[if !mso]><!--><p>Bed 4</p><!--<![endif]-->`,
		`<table><tr><td hidden>x<td>Bed<tr hidden><td>x<tr><td>4</table>`,
		`<table><div hidden><tr><td>Bed 4</table>`,
		`<table hidden>Bed <b>4</b><tr><td>x</table>`,
		`<ul><li hidden>x<li>Bed 4</ul>`,
		`<br hidden><div hidden/>Bed 4`,
		strings.Repeat("<div>", maxDepth) + `<p hidden>Bed 4</p>`,
	} {
		testenv.Equal(t, markup, words("<h4>ICU</h4>"+markup), "ICU Bed 4")
	}
}

func TestHiddenTextIsBetterThanNone(t *testing.T) {
	testenv.Equal(t, "text", words(`<div hidden>Bed 4</div><img src="alarm.png">`), "Bed 4")
}

func TestSniffing(t *testing.T) {
	for text, want := range map[string]bool{
		"<!DOCTYPE html>\n<p>x": true, "<HTML><o:p>": true, "Bed 4<BR>now": true, "<b>Bed</b> 4": true,
		"<HEAD> trauma, bay 2 <urgent>": false, "if a<b then stop <p> see": false, "<body><p>x": true, `<td nowrap class="a b">x</td>`: true,
		"SpO2 <low 80<br>": false, "link <eth0> down": false, "a<b and b>c": false, "Lee <lee@ward.example>": false, "<alarm>4</alarm>": false,
	} {
		testenv.Equal(t, text, IsDocument(text) || IsFragment(text), want)
	}
}

func FuzzText(f *testing.F) {
	for _, markup := range hiding {
		f.Add(markup)
	}
	f.Fuzz(func(t *testing.T, markup string) {
		IsFragment(markup)
		// Only a style sheet can reach back to hide what came before.
		if text := words("<p>Bed 4</p>" + markup); !strings.HasPrefix(text, "Bed 4") && !strings.Contains(strings.ToLower(markup), "<style") {
			t.Errorf("the first words are lost from %q", text)
		}
	})
}
