// Completes names on the Send form, and keeps its length and preview up to date
// while the operator types. The bridge does the counting, as it does for Preview.
"use strict";

{
  const form = document.getElementById("draft");
  const pause = 250;
  const doubleClick = 2000;
  let timer, asking;

  async function preview() {
    asking?.abort();
    asking = new AbortController();
    const { signal } = asking;
    const body = new URLSearchParams(new FormData(form));
    body.set("preview", "1");
    try {
      const response = await fetch(form.action, { method: "POST", body, signal });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      for (const id of ["names", "length", "preview"]) {
        update(document.getElementById(id), page.getElementById(id));
      }
    } catch {
      if (signal.aborted) return;
      // What was shown was for an earlier draft.
      document.getElementById("length").textContent = "There is no preview: the bridge is not answering, or you have been logged out.";
      document.querySelector("#preview .rows")?.remove();
    }
  }

  // A double click on Send must not page twice.
  let submitted = -Infinity;
  form.addEventListener("submit", (event) => {
    if (event.timeStamp - submitted < doubleClick) event.preventDefault();
    else submitted = event.timeStamp;
  });

  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(preview, pause);
  });
}
