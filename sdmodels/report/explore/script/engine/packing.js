/** Reads the bytes that Python has compressed with zlib, and written in base64. */

/** @param {string} text */
export async function unpacked(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let position = 0; position < bytes.length; position++) {
    bytes[position] = characters.charCodeAt(position);
  }
  const compressed = new ReadableStream({
    start(controller) {
      controller.enqueue(bytes);
      controller.close();
    },
  });
  return new Response(compressed.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}
