/** Values as a changes file (.cin) for Vensim. */

/** @import { Changes, Content } from "../types" */

/**
 * The file's text, and the labels of the values that Vensim's model has no constant for.
 * The file has no comments, so that users' text is in it only as names.
 * @param {Changes} values
 * @param {Content} content
 */
export function changesFile(values, content) {
  const inputs = new Map(content.inputs.map((input) => [input.key, input]));
  const lines = [];
  const leftOut = [];
  for (const [key, value] of values) {
    const input = inputs.get(key);
    if (input?.isInModel) {
      lines.push(`${input.vensimName} = ${value}\r\n`);
    } else {
      leftOut.push(input?.label ?? key);
    }
  }
  return { text: lines.join(""), leftOut };
}
