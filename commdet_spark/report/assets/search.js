// Finding nodes by id or label, and communities by id or attribute.

const FOUND_NODES = 8, FOUND_COMMUNITIES = 4;
const folded = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

class Search {
  constructor(box, network, visit) {
    Object.assign(this, {network, visit, input: box.querySelector("input"), hits: box.querySelector(".hits")});
    const {input, hits} = this;
    input.oninput = input.onfocus = () => this.update();
    input.onblur = () => this.close();
    input.onkeydown = event => this.press(event);
    hits.onmousedown = event => event.preventDefault();  // losing the focus would close the list
    if (network.layers.some(layer => layer.hasAttributes)) input.placeholder += ", or a community by attribute";
    input.disabled = false;
  }

  // Whole matches first, then those at the start, then the rest; in each, by degree.
  nodes(typed) {
    const {network} = this, wanted = folded(typed), ranks = [[], [], [], []];
    this.texts ??= [network.ids, network.labels ?? []].map(texts => texts.map(text => folded(text ?? "")));
    const rank = text => {
      const at = text?.indexOf(wanted) ?? -1;
      return at < 0 ? 4 : at > 0 ? 3 : text.length > wanted.length ? 2 : 1;
    };
    const [ids, labels] = this.texts;
    for (let u = 0; u < network.count; u++) {
      ranks[network.ids[u] === typed ? 0 : Math.min(rank(ids[u]), rank(labels[u]))]?.push(u);
    }
    const first = ranks.reduce((found, nodes) =>
      found.length < FOUND_NODES ? found.concat(network.byDegree(nodes)) : found, []);
    const count = ranks.reduce((sum, nodes) => sum + nodes.length, 0);
    return {first: first.slice(0, FOUND_NODES), count, exact: ranks[0].length + ranks[1].length > 0};
  }

  communities(typed) {
    const wanted = folded(typed);
    return this.network.layers.flatMap(layer => {
      const told = Object.entries(layer.data.attributes)
        .filter(([, found]) => found.some(([name]) => folded(name).includes(wanted))).map(([c]) => Number(c));
      const numbers = new Set([layer.data.ids.indexOf(typed), ...told].filter(c => c >= 0));
      return [...numbers].slice(0, FOUND_COMMUNITIES).map(c => layer.community(c));
    });
  }

  update() {
    const {network, hits} = this, typed = this.input.value.trim();
    if (!typed) return this.close();
    const {first, count, exact} = this.nodes(typed);
    const option = (key, name, about) => {
      const made = element("div", "row", element("span", "", name), remark(about));
      Object.assign(made, {role: "option", onclick: () => { this.input.blur(); this.visit(key); }});
      return made;
    };
    const about = u => [
      network.name(u) !== network.ids[u] && `id ${network.ids[u]}`,
      network.degree[u] && counted(network.degree[u], "neighbour"),
    ].filter(Boolean).join(", ");
    this.options = [
      ...first.map(u => option(u, network.name(u), about(u))),
      ...this.communities(typed).map(c => option(c, c.name, `${c.layer.title}'s community ${c.id}`)),
    ];
    const notes = [
      !count && `No node ${network.count < network.total ? "on this page " : ""}matches.`,
      count > first.length && `${figure(count - first.length)} more nodes match.`,
      !exact && network.count < network.total
        && `The page holds only ${figure(network.count)} of the ${figure(network.total)} nodes.`
          + ` Look the others up in the table memberships.`,
    ].filter(Boolean);
    hits.replaceChildren(...this.options, ...notes.map(note => aside(note)));
    hits.hidden = false;
    this.input.ariaExpanded = "true";
    this.mark(0);
  }

  close() {
    this.options = [];
    this.hits.hidden = true;
    this.input.ariaExpanded = "false";
  }

  mark(at) {
    this.at = (at + this.options.length) % this.options.length;
    this.options.forEach((option, i) => { option.ariaSelected = String(i === this.at); });
  }

  press(event) {
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
    if (event.key === "Enter") this.options[this.at]?.click();
    if (step) {
      event.preventDefault();
      this.mark(this.at + step);
    }
  }
}
