// Okabe and Ito's seven colours suit colour-blind readers. Further ones differ in lightness too.

const PALETTE = [
  "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#E6D72A",
  "#4B2E91", "#8A5A2B", "#9BD17A", "#8C1D4B", "#17565C", "#F5B5A0", "#A99BE8", "#7A8518", "#7FDCCB",
];
const NO_COLOUR = "#C4C7CC";
const ROLE_COLOURS = {sends: PALETTE[1], receives: PALETTE[0]};

// A colour for each of these communities. One that resembles a community of `like`, another such
// map, takes its colour, so that two results can be compared.
function coloursFor(communities, like = new Map()) {
  const colours = new Map(), uses = new Map(PALETTE.map(colour => [colour, 0]));
  const [first] = like.keys(), matches = [], taken = new Set();
  const give = (community, colour) => {
    colours.set(community, colour);
    add(uses, colour);
  };
  for (const community of first ? communities : []) {
    const [[other, shared] = []] = first.grouping.tally(community.members);
    if (like.has(other)) matches.push({community, other, score: shared / (community.size + other.size)});
  }
  for (const {community, other} of matches.sort((a, b) => b.score - a.score)) {
    if (!taken.has(other)) give(community, like.get(other));
    taken.add(other);
  }
  const reserved = new Set(like.values());
  const wear = colour => uses.get(colour) + 0.5 * reserved.has(colour);
  for (const community of communities.filter(community => !colours.has(community))) {
    give(community, PALETTE.reduce((best, colour) => wear(colour) < wear(best) ? colour : best));
  }
  return colours;
}
