/** The pseudo-inverse of a covariance matrix. A matrix is an array of its rows. */

import { addMultiple, dot, extremes, product, shifted, zeroColumns } from "./statistics.js";

// An eigenvalue of the correlation matrix below this share of the largest is round-off.
const COLLINEARITY_TOLERANCE = 1e-10;
// A column that varies by less than this share of its size is constant.
const NEGLIGIBLE_RANGE = 1e-12;
// An entry of a correlation matrix that is smaller than this changes no digit of the inverse.
const NEGLIGIBLE_CORRELATION = 1e-26;
// Jacobi's method converges quadratically, and takes about ten sweeps.
const MAX_SWEEPS = 60;

/**
 * The pseudo-inverse of the columns' covariance matrix, as `inverse_covariance` in study/mode/estimator.py.
 * The correlation matrix is inverted and then scaled back. A constant column gets zeros.
 * @param {Float64Array[]} columns
 * @param {Float64Array} weights They sum to 1.
 */
export function inverseCovariance(columns, weights) {
  const roots = weights.map(Math.sqrt);
  const centred = columns.map((column) => product(shifted(column, -dot(weights, column)), roots));
  const scales = Float64Array.from(columns, (column, position) => {
    const { least, greatest } = extremes(column);
    const deviation = Math.sqrt(dot(centred[position], centred[position]));
    const varies = greatest - least > NEGLIGIBLE_RANGE * Math.max(-least, greatest) && deviation > 0;
    return varies ? 1 / deviation : 0;
  });
  const correlations = zeroColumns(columns.length, columns.length);
  for (let row = 0; row < columns.length; row++) {
    for (let column = 0; column <= row; column++) {
      correlations[row][column] = dot(centred[row], centred[column]) * scales[row] * scales[column];
      correlations[column][row] = correlations[row][column];
    }
  }
  return pseudoInverse(correlations).map((entries, row) =>
    entries.map((entry, column) => entry * scales[row] * scales[column]),
  );
}

/**
 * Σ v·vᵀ / λ, over the eigenvalues λ that are more than round-off and their eigenvectors v.
 * @param {Float64Array[]} matrix It is symmetric, and is overwritten.
 */
function pseudoInverse(matrix) {
  const vectors = diagonalise(matrix);
  const largest = Math.max(...matrix.map((entries, row) => Math.abs(entries[row])));
  const inverse = zeroColumns(matrix.length, matrix.length);
  vectors.forEach((vector, position) => {
    const eigenvalue = matrix[position][position];
    if (Math.abs(eigenvalue) > COLLINEARITY_TOLERANCE * largest) {
      inverse.forEach((entries, row) => addMultiple(entries, vector[row] / eigenvalue, vector));
    }
  });
  return inverse;
}

/**
 * The cyclic Jacobi method: rotates a symmetric matrix until its diagonal holds its eigenvalues, and returns
 * the eigenvectors. See Golub and Van Loan, Matrix Computations, the chapter on symmetric eigenvalue problems.
 * @param {Float64Array[]} matrix
 */
function diagonalise(matrix) {
  const size = matrix.length;
  const vectors = zeroColumns(size, size);
  vectors.forEach((vector, position) => vector.fill(1, position, position + 1));
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    let isDiagonal = true;
    for (let first = 0; first < size; first++) {
      for (let second = first + 1; second < size; second++) {
        if (Math.abs(matrix[first][second]) > NEGLIGIBLE_CORRELATION) {
          annihilate(matrix, vectors, first, second);
          isDiagonal = false;
        }
      }
    }
    if (isDiagonal) {
      return vectors;
    }
  }
  throw new Error("The regression on the control variates did not converge.");
}

/**
 * Makes one entry zero by a rotation, which the eigenvectors follow.
 * @param {Float64Array[]} matrix
 * @param {Float64Array[]} vectors
 * @param {number} first
 * @param {number} second
 */
function annihilate(matrix, vectors, first, second) {
  const entry = matrix[first][second];
  const cotangent = (matrix[second][second] - matrix[first][first]) / (2 * entry); // of twice the angle
  const tangent = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.hypot(1, cotangent));
  const cosine = 1 / Math.hypot(1, tangent);
  const firstDiagonal = matrix[first][first] - tangent * entry;
  const secondDiagonal = matrix[second][second] + tangent * entry;

  rotate(vectors[first], vectors[second], cosine, tangent * cosine);
  rotate(matrix[first], matrix[second], cosine, tangent * cosine);
  matrix[first][first] = firstDiagonal;
  matrix[second][second] = secondDiagonal;
  matrix[first][second] = 0;
  matrix[second][first] = 0;
  for (let row = 0; row < matrix.length; row++) {
    matrix[row][first] = matrix[first][row];
    matrix[row][second] = matrix[second][row];
  }
}

/**
 * @param {Float64Array} first
 * @param {Float64Array} second
 * @param {number} cosine
 * @param {number} sine
 */
function rotate(first, second, cosine, sine) {
  for (let position = 0; position < first.length; position++) {
    const rotated = cosine * first[position] - sine * second[position];
    second[position] = sine * first[position] + cosine * second[position];
    first[position] = rotated;
  }
}
