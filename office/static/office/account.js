// The menu of actions closes on Escape, and once the pointer or the keyboard has gone elsewhere.
(() => {
  const menu = document.querySelector(".record .more");
  if (!menu) return;
  for (const name of ["click", "focusin"]) {
    document.addEventListener(name, ({ target }) => {
      // A click on the menu's own padding gives the focus to the page around it.
      const isAround = name === "focusin" && target.contains(menu);
      if (!menu.contains(target) && !isAround) menu.open = false;
    });
  }
  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !menu.open) return;
    menu.open = false;
    menu.querySelector("summary").focus();
  });
})();
