// A menu marked data-reloads changes which boxes its form has.
document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-reloads]") || !target.validity.valid) return;
  const mark = Object.assign(document.createElement("input"), { type: "hidden", name: "reload" });
  target.form.append(mark);
  target.form.submit();
});
