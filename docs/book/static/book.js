// Marks the figures that a phone would shrink to less than about three quarters of their size. book.css does the rest.
window.addEventListener("load", () => {
  for (const image of document.querySelectorAll("article img")) {
    if (image.naturalWidth < 500 || image.closest(".card, #finite-elements-for-incompressible-flow")) continue;
    const frame = document.createElement("span");
    frame.className = "wide-figure";
    frame.style.setProperty("--natural-width", `${Math.min(image.naturalWidth, 1250)}px`);
    image.replaceWith(frame);
    frame.append(image);
  }
});
