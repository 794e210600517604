// The search box: "/" or Ctrl+K reaches it, and the arrow keys go through what it suggests.
(() => {
  const form = document.getElementById("find");
  if (!form) return;
  const box = form.elements.q;
  const list = form.querySelector(".suggestions");
  let timer, asking;

  const close = () => {
    clearTimeout(timer);
    asking?.abort();
    list.replaceChildren();
  };

  const suggest = async () => {
    asking = new AbortController();
    const query = new URLSearchParams({ q: box.value, suggest: "" });
    try {
      const answer = await fetch(`${form.action}?${query}`, { signal: asking.signal, redirect: "error" });
      list.innerHTML = answer.ok ? await answer.text() : "";
    } catch {
      // Enter still searches.
    }
  };

  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.closest?.("input, textarea, select, [contenteditable]");
    if ((event.key === "/" && !isTyping) || (event.key === "k" && (event.ctrlKey || event.metaKey))) {
      event.preventDefault();
      // Unfold would send "/" to a list's own box.
      event.stopImmediatePropagation();
      box.focus();
      box.select();
    }
  });

  box.addEventListener("input", () => {
    clearTimeout(timer);
    asking?.abort();
    if (box.value.trim().length < 2) close();
    else timer = setTimeout(suggest, 200);
  });

  form.addEventListener("keydown", (event) => {
    const stops = [box, ...list.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
    } else if (event.key === "Escape") {
      box.focus();
      close();
    }
  });

  // Safari gives a clicked link no focus, so a click is watched apart from the keyboard.
  document.addEventListener("click", ({ target }) => form.contains(target) || close());
  document.addEventListener("focusin", ({ target }) => form.contains(target) || close());
})();
