// A menu marked data-reloads changes which boxes its form has.
document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-reloads]") || !target.validity.valid) return;
  const mark = Object.assign(document.createElement("input"), { type: "hidden", name: "reload" });
  target.form.append(mark);
  target.form.submit();
});

// Leaving a record's form, or one marked data-guarded, would lose what was typed.
let edited = false;
document.addEventListener("input", ({ target }) => {
  edited ||= !!target.closest("form[id$=_form], form[data-guarded]");
});
document.addEventListener("submit", () => (edited = false));
window.addEventListener("beforeunload", (event) => edited && event.preventDefault());

// Unfold listens to every file box, and fails on one that is not its own.
document.addEventListener(
  "change",
  (event) => event.target.matches(".office [type=file]") && event.stopPropagation(),
  { capture: true },
);

// Down a route or a batch, Enter goes to the next box, as on an adding machine.
document.addEventListener("keydown", (event) => {
  const form = event.target.closest?.("form[data-steps]");
  if (!form || event.key !== "Enter" || !event.target.matches("input")) return;
  const boxes = [...form.querySelectorAll("input[type=text]")];
  const next = boxes[boxes.indexOf(event.target) + 1];
  if (next) {
    event.preventDefault();
    next.focus();
  }
});

// What was refused or questioned may be screens below the top of the page.
window.addEventListener("load", () => {
  const place = document.querySelector(".office .stop:has([role=alert]), .office .questioned");
  place?.querySelector("input[type=text]")?.focus({ preventScroll: true });
  place?.scrollIntoView({ block: place.offsetHeight < innerHeight ? "center" : "start" });
});

// Filling in a blank chooses the answer that it is in.
document.addEventListener("input", ({ target }) => {
  const choice = target.closest(".terms .answer")?.querySelector("[type=radio]");
  if (choice) choice.checked = true;
});

// Django's autocomplete puts a box of its own in place of a menu, and leaves it with no name.
window.addEventListener("load", () => {
  for (const menu of document.querySelectorAll("select.admin-autocomplete")) {
    const name = menu.labels[0]?.textContent.trim() || menu.getAttribute("aria-label");
    for (const part of menu.parentElement.querySelectorAll(".select2 [role]")) {
      part.removeAttribute("aria-labelledby");
      part.setAttribute("aria-label", name);
    }
  }
});
