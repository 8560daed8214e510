// Keeps the elements marked data-live up to date, by fetching the page again
// and changing only what differs. Everything else works without this file.
"use strict";

const interval = 2000;
const patience = 6000;

// Two nodes stand for the same thing if their tags and ids agree.
const same = (a, b) => a.nodeName === b.nodeName && a.id === b.id;

// What has not changed is not touched, so a selection in it holds.
function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    // Whether a detail is open is the reader's choice.
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  // A node that stays is never moved, since moving it would drop its focus.
  let next = old.firstChild;
  const dropUntil = (end) => {
    while (next !== end) {
      const gone = next;
      next = next.nextSibling;
      gone.remove();
    }
  };
  for (const child of [...fresh.childNodes]) {
    let match = next;
    while (child.id && match && !same(match, child)) match = match.nextSibling;
    if (match && same(match, child)) {
      dropUntil(match);
      next = match.nextSibling;
      update(match, child);
    } else {
      old.insertBefore(child, next);
    }
  }
  dropUntil(null);
}

async function fetchPage() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(patience) });
  if (response.redirected || response.status === 403) location.reload(); // the session has ended, or the role has changed
  if (!response.ok || response.redirected) throw new Error(`status ${response.status}`);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

function showStale(stale) {
  const banner = document.getElementById("stale");
  if (stale && banner.hidden) {
    const when = document.querySelector("#now time").textContent;
    banner.textContent = `The bridge is not answering. This page shows how things stood at ${when}. Still trying.`;
    document.title = "Not answering · pagerbridge";
  }
  banner.hidden = !stale;
  document.body.classList.toggle("stale", stale);
}

async function refresh() {
  try {
    const page = await fetchPage();
    for (const region of document.querySelectorAll("[data-live], #now, #nav, #withheld")) {
      update(region, page.getElementById(region.id));
    }
    document.title = page.title;
    showStale(false);
  } catch {
    showStale(true);
  }
  setTimeout(refresh, interval);
}

if (document.querySelector("[data-live]")) setTimeout(refresh, interval);

addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

addEventListener("mouseover", (event) => {
  const time = event.target.closest?.("time");
  if (time) time.title = new Date(time.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "long" });
});
