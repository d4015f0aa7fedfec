// Dimensions come from Pollen Robotics' Amazing Hand design (CC BY 4.0).
// A phalanx starts at its hinge, runs along z and bends toward x. The palm is in the hand's coordinates.
import { box, cut, join, skin, type Skin, type Solid } from './solid.js';

const proximal: Solid = (x, y, z) => {
  const pad = 1.1 * Math.cos((z - 27) / 11);
  const body = box(x - pad / 2, y, z - 27, [11.3 + pad / 2, 12.2 - z * 0.012, 30], 8.5);
  // Both ends slope away on the inside, which leaves the finger room to close.
  const sloped = cut(cut(body, (z - 7.5 - 0.3 * x) * 0.96, 3), (46.5 - 0.42 * x - z) * 0.92, 3);
  return cut(sloped, box(x + 13, y, z - 27, [3.4, 3.6, 40], 1.5), 1.8);
};

const distal: Solid = (x, y, z) => {
  const body = box(x, y, z - 15, [11.2 - z * 0.045, 11.6 - z * 0.03, 26], 8.2 + z * 0.028);
  return cut(body, (z - 4.5 - 0.42 * x) * 0.92, 3);
};

const palm: Solid = (x, y, z) => {
  const rise = Math.min(1, Math.max(0, (z - 14) / 62));
  const ringSide = -30 - 27 * rise * (2 - rise);
  const slab = box(x + 12, y - (41 + ringSide) / 2, z - 60, [15.5, (41 - ringSide) / 2, 44], 12);
  // The thumb's servos lie in a mound that is turned 20° toward the index side.
  const [out, across] = [0.94 * (x - 28) + 0.342 * (y - 24.5), 0.94 * (y - 24.5) - 0.342 * (x - 28)];
  const mound = box(out + 27, across, z - 32, [17, 17.5, 16], 9);
  const heel = box(x + 4, y + 12, z - 34, [13, 19, 18], 13);
  const body = join(join(slab, heel, 10), mound, 14);
  // The top edge follows the knuckles, just far enough below them to show the rods.
  const top = 87 + 0.19 * y - 0.0018 * y * y;
  const open = cut(cut(body, top - z, 4), z - 17, 3);
  return cut(open, box(x + 29, y + 4, z - 72, [8, 42, 36], 5), 3);
};

let shells: Record<'proximal' | 'distal' | 'palm', Skin> | undefined;

/** The soft shells, worked out once for all the hands of a page. */
export function shellSkins(): NonNullable<typeof shells> {
  return (shells ??= {
    proximal: skin(proximal, [-15, -15, -3], [16, 15, 58], 1.4),
    distal: skin(distal, [-15, -15, -5], [15, 15, 45], 1.4),
    palm: skin(palm, [-34, -62, 12], [30, 50, 100], 2),
  });
}
