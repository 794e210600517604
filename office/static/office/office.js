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
