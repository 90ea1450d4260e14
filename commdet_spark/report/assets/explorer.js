// Ties the search, the picture and the cards together. The state lives in the address, so that
// Back works and a view can be bookmarked.

class Explorer {
  constructor(root, network) {
    Object.assign(this, {root, network, scenes: new Scenes(network)});
    const visit = key => this.visit(key);
    this.view = new View(root.querySelector(".stage"), key => this.cards.tooltip(key, this.state.layer), visit);
    this.cards = new Cards(network, this);
    new Search(root.querySelector(".search"), network, visit);
    this.tabs = network.layers.map(layer =>
      Object.assign(element("button", "", layer.title), {onclick: () => this.go({...this.state, layer})}));
    if (this.tabs.length > 1) root.querySelector(".tabs").append(...this.tabs);
    root.querySelector(".home").onclick = () => this.go({layer: this.state.layer});
    addEventListener("hashchange", () => this.address !== location.hash && this.show());
    this.show();
    for (const layer of network.layers) this.linkTable(layer);
  }

  stateFor(key) {
    return typeof key === "number" ? {layer: this.state.layer, node: key} : {layer: key.layer, community: key};
  }

  visit(key) {
    this.go(this.stateFor(key));
    const {top} = this.root.getBoundingClientRect();
    if (top < 0 || top > innerHeight / 2) this.root.scrollIntoView();
  }

  go(state) {
    location.hash = this.addressOf(state);
    this.show();
  }

  addressOf({layer, node, community}) {
    const address = new URLSearchParams({show: layer.key});
    if (node !== undefined) address.set("node", this.network.ids[node]);
    if (community) address.set(community.grouping.key, community.id);
    return `#${address}`;
  }

  // What the address names but the page lacks is ignored.
  addressed() {
    const {layers, ids} = this.network, address = new URLSearchParams(location.hash.slice(1));
    const layer = layers.find(({key}) => key === address.get("show")) ?? layers[0];
    const node = ids.indexOf(address.get("node"));
    if (node >= 0) return {layer, node};
    const grouping = layers.flatMap(top => [top, ...top.levels]).find(({key}) => address.has(key));
    const c = grouping?.data.ids.indexOf(address.get(grouping.key));
    return c >= 0 ? {layer, community: grouping.community(c)} : {layer};
  }

  show() {
    const {root, state: before} = this, state = this.state = this.addressed(), scene = this.scenes.of(state);
    this.address = location.hash;
    this.view.show(scene, before?.node === state.node && before?.community === state.community);
    root.querySelector(".caption").textContent = scene.caption;
    root.querySelector("canvas").ariaLabel = scene.caption;
    root.querySelector(".home").hidden = state.node === undefined && !state.community;
    root.querySelector(".card").replaceChildren(element("div", "", this.cards.of(state, scene.colours)));
    root.querySelector(".side").scrollTop = 0;
    this.tabs.forEach((tab, i) => { tab.ariaPressed = String(this.network.layers[i] === state.layer); });
  }

  linkTable(layer) {
    const {colours} = this.scenes.of({layer});
    for (const row of document.querySelectorAll(`table[data-job="${layer.key}"] tbody tr`)) {
      const community = layer.community(Number(row.dataset.place)), [cell] = row.cells;
      cell.replaceChildren(element("button", "link", swatch(colours.get(community)), community.id));
      row.classList.add("opens");
      row.onclick = () => this.visit(community);
    }
  }
}

const explorer = (async () => {
  const root = document.getElementById("explorer"), store = document.getElementById("data");
  try {
    return new Explorer(root, new Network(await unpack(store.textContent)));
  } catch (error) {
    root.querySelector(".card").textContent = `This browser cannot show the drawings: ${error}`;
    throw error;
  }
})();
