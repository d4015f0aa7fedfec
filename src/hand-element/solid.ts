import type { Point } from '../hand/index.js';

/** A shape, given as the distance from a point to its surface: negative inside. */
export type Solid = (x: number, y: number, z: number) => number;

/** Triangles, as the arrays that WebGL takes. */
export interface Skin {
  positions: number[];
  normals: number[];
  indices: number[];
}

const length = (x: number, y: number, z: number): number => Math.sqrt(x * x + y * y + z * z);

/** A box around the origin, by its half sizes and the radius of its edges. */
export function box(x: number, y: number, z: number, half: Point, radius: number): number {
  const a = Math.abs(x) - half[0] + radius;
  const b = Math.abs(y) - half[1] + radius;
  const c = Math.abs(z) - half[2] + radius;
  return length(Math.max(a, 0), Math.max(b, 0), Math.max(c, 0)) + Math.min(Math.max(a, b, c), 0) - radius;
}

/** Both shapes, with a fillet of about `blend` where they meet. */
export function join(a: number, b: number, blend: number): number {
  return Math.min(a, b) - Math.max(blend - Math.abs(a - b), 0) ** 2 / (4 * blend);
}

/** The first shape without the second, with the new edge softened by about `blend`. */
export function cut(a: number, b: number, blend: number): number {
  return -join(-a, b, blend);
}

function normalAt(solid: Solid, [x, y, z]: Point, reach: number): Point {
  const dx = solid(x + reach, y, z) - solid(x - reach, y, z);
  const dy = solid(x, y + reach, z) - solid(x, y - reach, z);
  const dz = solid(x, y, z + reach) - solid(x, y, z - reach);
  const size = length(dx, dy, dz) || 1;
  return [dx / size, dy / size, dz / size];
}

/** Surface nets: a quad across each grid edge that the surface crosses, its corners slid onto the surface. */
export function skin(solid: Solid, min: Point, max: Point, step: number): Skin {
  const count = (axis: 0 | 1 | 2): number => Math.ceil((max[axis] - min[axis]) / step) + 1;
  const [nx, ny, nz] = [count(0), count(1), count(2)];
  const place = (node: number, offset: number): Point => [
    min[0] + ((node % nx) + offset) * step,
    min[1] + ((Math.floor(node / nx) % ny) + offset) * step,
    min[2] + (Math.floor(node / (nx * ny)) + offset) * step,
  ];
  const inside = Array.from({ length: nx * ny * nz }, (_, node) => solid(...place(node, 0)) < 0);

  const result: Skin = { positions: [], normals: [], indices: [] };
  const vertices = new Map<number, number>();
  const vertex = (cell: number): number => {
    if (vertices.has(cell)) return vertices.get(cell)!;
    let at = place(cell, 0.5);
    for (let pass = 0; pass < 3; pass++) {
      const [gap, normal] = [solid(...at), normalAt(solid, at, step / 4)];
      at = [at[0] - normal[0] * gap, at[1] - normal[1] * gap, at[2] - normal[2] * gap];
    }
    result.positions.push(...at);
    result.normals.push(...normalAt(solid, at, step / 2));
    return vertices.set(cell, vertices.size).size - 1;
  };

  const strides = [1, nx, nx * ny];
  for (let axis = 0; axis < 3; axis++) {
    const [ahead, u, v] = [strides[axis]!, strides[(axis + 1) % 3]!, strides[(axis + 2) % 3]!];
    for (let node = 0; node + ahead < inside.length; node++) {
      if (inside[node] === inside[node + ahead]) continue;
      const [a, b, c, d] = [vertex(node - u - v), vertex(node - v), vertex(node), vertex(node - u)];
      result.indices.push(...(inside[node] ? [a, b, c, a, c, d] : [a, c, b, a, d, c]));
    }
  }
  return result;
}
