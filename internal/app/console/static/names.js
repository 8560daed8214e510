// Completes names from the whole directory, of which a page holds only the first.
"use strict";

{
  const pause = 200;
  let timer, asking;

  async function complete(typed) {
    asking?.abort();
    asking = new AbortController();
    try {
      const response = await fetch(`/api/directory?q=${encodeURIComponent(typed)}`, { signal: asking.signal });
      const { names } = await response.json();
      document.getElementById("names").replaceChildren(...names.map((name) => new Option("", name)));
    } catch {
      // The list stays as it was. The bridge checks the name anyway.
    }
  }

  addEventListener("input", ({ target }) => {
    if (target.list?.id !== "names") return;
    clearTimeout(timer);
    timer = setTimeout(complete, pause, target.value);
  });

  // A browser ignores autofocus when the address has a fragment.
  addEventListener("load", () => document.querySelector("[data-focus]")?.focus());
}
