/** Reads the bytes that Python has written in base64. */

/** @param {string} text */
export function decoded(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let position = 0; position < bytes.length; position++) {
    bytes[position] = characters.charCodeAt(position);
  }
  return bytes;
}

/** @param {string} text Bytes that were compressed with zlib. */
export async function unpacked(text) {
  const compressed = new ReadableStream({
    start(controller) {
      controller.enqueue(decoded(text));
      controller.close();
    },
  });
  return new Response(compressed.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}
