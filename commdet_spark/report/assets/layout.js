// Places discs so that linked ones lie close and none overlap. It uses no randomness.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const ASPECT = 1.2;  // of the room that drawings have
const spiral = (i, step) => {
  const reach = step * Math.sqrt(i + 0.5);
  return {x: reach * Math.cos(i * GOLDEN_ANGLE), y: reach * Math.sin(i * GOLDEN_ANGLE)};
};

// Discs have r and may have a `group`; links are {a, b}. Groups are placed first, and their
// members start from there, since forces alone leave a group torn where it started apart.
function layOutNodes(discs, links) {
  const groups = new Map(), between = new Map();
  for (const disc of discs) {
    const key = disc.group ?? disc;
    disc.home = remembered(groups, key, () => ({members: [], at: groups.size}));
    disc.home.members.push(disc);
  }
  const homes = [...groups.values()];
  for (const home of homes) home.r = 13 * Math.sqrt(home.members.length);
  const room = 10 + 8 * Math.sqrt(2 * links.length / discs.length);  // dense graphs need more
  for (const link of links) {
    const [a, b] = [link.a.home, link.b.home].sort((p, q) => p.at - q.at);
    link.pull = a === b ? 1 : 0.12;
    link.length = (a === b ? room : 2 * room) + link.a.r + link.b.r;
    if (a !== b) remembered(between, a.at * homes.length + b.at, () => ({a, b, count: 0})).count++;
  }
  layOutCircles(homes, [...between.values()], 10);
  for (const home of homes) {
    home.members.forEach((disc, i) => {
      const {x, y} = spiral(i, 12);
      Object.assign(disc, {x: home.x + x, y: home.y + y});
    });
  }
  relax(discs, links, {charge: 40 + room, gravity: 0.11, cohesion: 0.06, gap: 4});
}

// Circles of very different sizes; links have a `count`. Those with an `anchor` stay near it.
function layOutCircles(discs, links, gap) {
  const typical = Math.sqrt(discs.reduce((sum, disc) => sum + disc.r ** 2, 0) / discs.length);
  const most = links.reduce((count, link) => Math.max(count, link.count), 1);
  discs.forEach((disc, i) => {
    const {x, y} = spiral(i, disc.anchor ? 1 : 1.6 * typical);
    Object.assign(disc, {x: x + (disc.anchor?.x ?? 0), y: y + (disc.anchor?.y ?? 0)});
  });
  for (const link of links) {
    Object.assign(link, {pull: Math.sqrt(link.count / most), length: link.a.r + link.b.r + gap});
  }
  relax(discs, links, {charge: 0.12 * typical ** 2, gravity: 0.08, cohesion: 0, gap});
}

function relax(discs, links, {charge, gravity, cohesion, gap}) {
  const rounds = discs.length > 1500 ? 110 : 260;
  for (const disc of discs) Object.assign(disc, {vx: 0, vy: 0, pulled: 0});
  for (const {a, b, pull} of links) {
    a.pulled += pull;
    b.pulled += pull;
  }
  const homes = cohesion ? [...new Set(discs.map(disc => disc.home))] : [];
  for (let round = 0; round < rounds; round++) {
    const heat = 0.004 ** (round / rounds), tree = treeOf([...discs]);
    for (const link of links) attract(link, heat);
    for (const {members} of homes) {
      const centre = centreOf(members);
      for (const disc of members) drift(disc, centre, cohesion * heat);
    }
    for (const disc of discs) {
      repel(disc, tree, charge * heat, gap);
      drift(disc, disc.anchor ?? {x: 0, y: 0}, gravity * heat * (disc.anchor ? 3 : 1));
    }
    for (const disc of discs) {
      disc.x += disc.vx *= 0.6;
      disc.y += disc.vy *= 0.6;
    }
  }
}

function attract({a, b, pull, length}, heat) {
  const dx = b.x + b.vx - a.x - a.vx, dy = b.y + b.vy - a.y - a.vy;
  const distance = Math.sqrt(dx * dx + dy * dy) || 1, share = a.pulled / (a.pulled + b.pulled);
  // Weaker between busy ends, which would otherwise collapse.
  const force = heat * pull / Math.max(Math.min(a.pulled, b.pulled), 1) * (1 - length / distance);
  b.vx -= dx * force * share;
  b.vy -= dy * force * share;
  a.vx += dx * force * (1 - share);
  a.vy += dy * force * (1 - share);
}

function drift(disc, target, force) {
  disc.vx += (target.x - disc.x) * force / ASPECT;
  disc.vy += (target.y - disc.y) * force * ASPECT;
}

function centreOf(discs) {
  let x = 0, y = 0;
  for (const disc of discs) {
    x += disc.x;
    y += disc.y;
  }
  return {x: x / discs.length, y: y / discs.length};
}

// Barnes and Hut's tree, in which a far cell acts as one disc.
function treeOf(discs) {
  const {x, y} = centreOf(discs);
  let wide = 0, high = 0, r = 0;
  for (const disc of discs) {
    wide = Math.max(wide, Math.abs(disc.x - x));
    high = Math.max(high, Math.abs(disc.y - y));
    r = Math.max(r, disc.r);
  }
  const cell = {x, y, r, reach: Math.hypot(wide, high), discs, halves: null};
  if (discs.length > 6) {
    const halves = [[], []];
    for (const disc of discs) halves[Number(wide > high ? disc.x > x : disc.y > y)].push(disc);
    if (halves[0].length && halves[1].length) cell.halves = halves.map(treeOf);
  }
  return cell;
}

function repel(disc, cell, charge, gap) {
  const dx = disc.x - cell.x, dy = disc.y - cell.y, square = dx * dx + dy * dy;
  if (square > Math.max(2 * cell.reach, cell.reach + cell.r + disc.r + gap) ** 2) {
    disc.vx += dx * charge * cell.discs.length / square;
    disc.vy += dy * charge * cell.discs.length / square;
  } else if (cell.halves) {
    repel(disc, cell.halves[0], charge, gap);
    repel(disc, cell.halves[1], charge, gap);
  } else {
    for (const other of cell.discs) {
      const ox = disc.x - other.x, oy = disc.y - other.y, touching = disc.r + other.r + gap;
      const distance = Math.sqrt(ox * ox + oy * oy) || 1;
      const overlap = Math.max(touching / distance - 1, 0) * other.r / (disc.r + other.r);
      const force = charge / (distance * Math.max(distance, touching)) + 0.7 * overlap;
      disc.vx += ox * force;
      disc.vy += oy * force;
    }
  }
}

// Circles of the given areas inside one of radius 1, the largest in the middle.
function packedCircles(areas) {
  const placed = [];
  for (const area of areas) {
    const r = Math.sqrt(area / areas[0]);
    const free = spot => placed.every(p => Math.hypot(p.x - spot.x, p.y - spot.y) > p.r + r + 0.04);
    let i = 0;
    while (!free(spiral(i, 0.07))) i++;
    placed.push({...spiral(i, 0.07), r});
  }
  const middle = axis => (Math.min(...placed.map(p => p[axis] - p.r)) + Math.max(...placed.map(p => p[axis] + p.r))) / 2;
  const [x, y] = [middle("x"), middle("y")];
  const reach = 1.06 * Math.max(...placed.map(p => Math.hypot(p.x - x, p.y - y) + p.r));
  return placed.map(p => ({x: (p.x - x) / reach, y: (p.y - y) / reach, r: p.r / reach}));
}
