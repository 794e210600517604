// A form marked data-live asks the server, after each pause in typing, which boxes it should have.
// Only the parts that differ are replaced, so the cursor stays where it is.
document.addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector("form[data-live]");
  if (!form) return;
  form.querySelectorAll("[name=reload]").forEach((button) => button.remove());
  let edits = 0;
  let timer;

  const describe = (part) => {
    const copy = part.cloneNode(true);
    copy.querySelectorAll(".error, textarea").forEach((each) => each.remove());
    const carried = [...part.querySelectorAll("[type=hidden]")].map((box) => box.value);
    return [part.dataset.key, ...carried, copy.textContent.replace(/\s+/g, " ")].join("|");
  };

  const replace = (part, fresh) => {
    const focused = part.contains(document.activeElement) && document.activeElement;
    part.replaceChildren(...fresh.childNodes);
    part.dataset.key = fresh.dataset.key ?? "";
    if (!focused) return;
    const isChoice = focused.matches("[type=radio], [type=checkbox]");
    const same = (box) => box.name === focused.name && (!isChoice || box.value === focused.value);
    const box = [...part.querySelectorAll("[name]")].find(same);
    box?.focus();
    if (box?.type === "text") box.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  };

  const refresh = async (edit) => {
    const body = new URLSearchParams(new FormData(form));
    body.set("reload", "");
    const answer = await fetch(location.href, { method: "POST", body }).catch(() => null);
    const page = answer?.ok && new DOMParser().parseFromString(await answer.text(), "text/html");
    // Whatever was typed meanwhile has asked again.
    if (edit !== edits) return;
    for (const fresh of page ? page.querySelectorAll("[data-part]") : []) {
      const part = form.querySelector(`[data-part=${fresh.dataset.part}]`);
      part.dataset.key ??= "";
      fresh.dataset.key ??= "";
      if (describe(part) !== describe(fresh)) replace(part, fresh);
    }
    form.removeAttribute("aria-busy");
  };

  form.addEventListener("input", ({ target }) => {
    clearTimeout(timer);
    form.setAttribute("aria-busy", "true");
    const isTyping = target.matches("textarea, input:not([type=radio], [type=checkbox])");
    timer = setTimeout(refresh, isTyping ? 250 : 0, ++edits);
  });
  form.addEventListener("submit", () => edits++);
  form.querySelector("[aria-invalid=true]")?.focus();
});
