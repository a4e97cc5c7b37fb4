// Whatever scrolls sideways must be reachable by keyboard.
window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const scrollable = "div.math, mjx-container, .cell_output, .output, .scrolls, pre";
  const observer = new ResizeObserver((changes) => changes.forEach(({ target }) => {
    if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
  }));
  document.querySelectorAll(`article :is(${scrollable})`).forEach((node) => observer.observe(node));
});
