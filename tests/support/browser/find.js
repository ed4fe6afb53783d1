/* exported findByName */

// The words that a person knows an element by.
function namesOf(element) {
  const labels = [...(element.labels || []), document.getElementById(element.getAttribute("aria-labelledby"))];
  const holders = [element, ...labels].filter(Boolean);
  const parts = holders.flatMap((holder) => [holder, ...holder.querySelectorAll("strong, code")]);
  return [element.getAttribute("aria-label"), ...parts.map((part) => part.innerText.trim())];
}

// Whatever is in the page's own content comes before the navigation around it.
function findByName(selector, name) {
  const isDrawn = (element) => (element.closest("select") || element).checkVisibility();
  const found = [...document.querySelectorAll(selector)].filter((it) => isDrawn(it) && namesOf(it).includes(name));
  const inContent = found.filter((element) => !element.closest("nav"));
  return inContent.length > 0 ? inContent : found;
}
