// Reads what packing.py wrote.

async function unpack(text) {
  const letters = atob(text), zipped = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) zipped[i] = letters.charCodeAt(i);
  const stream = new Response(zipped).body.pipeThrough(new DecompressionStream("deflate-raw"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = 4 + new DataView(bytes.buffer).getUint32(0, true);

  function integers(start, length, width) {
    const values = new Int32Array(length);
    for (let byte = 0, at = end + start; byte < width; byte++) {
      for (let i = 0; i < length; i++) values[i] |= bytes[at++] << 8 * byte;
    }
    return values;
  }

  function revived(_, value) {
    if (value?.$array) return integers(...value.$array);
    if (value?.$values) return new Float64Array(value.codes).map(code => value.$values[code] ?? NaN);
    if (value?.$steps) return Array.from(runningSums(value.$steps).subarray(1), String);
    return value;
  }

  return JSON.parse(new TextDecoder().decode(bytes.subarray(4, end)), revived);
}

// From 0 to the total: where rows of these lengths start.
function runningSums(lengths) {
  const sums = new Int32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) sums[i + 1] = sums[i] + lengths[i];
  return sums;
}
