import { FINGERS, jointPositions, type Point, type Pose, type Sign } from '../src/hand/index.js';

const TURN = 0.6; // Radians. Head-on, the thumb would point at the viewer.
const depth = ([x, y]: Point): number => x * Math.cos(TURN) - y * Math.sin(TURN);
const flat = ([x, y, z]: Point): string =>
  `${Math.round(x * Math.sin(TURN) + y * Math.cos(TURN))},${Math.round(-z)}`;
const rod = (path: string, colour: string): string =>
  `<path d="${path}" stroke="#234" stroke-width="24"/><path d="${path}" stroke="${colour}" stroke-width="21"/>`;

function hand(pose: Pose): string {
  const joints = jointPositions(pose);
  const fingers = FINGERS.map((finger) => ({ finger, ...joints[finger] }))
    .sort((a, b) => depth(a.joint) - depth(b.joint))
    .map(
      ({ finger, knuckle, joint, tip }) =>
        rod(`M${flat(knuckle)} ${flat(joint)}`, finger === 'thumb' ? '#d94' : '#9bd') +
        rod(`M${flat(joint)} ${flat(tip)}`, finger === 'thumb' ? '#fc7' : '#def'),
    );
  return `<path d="M-56-88 26-107 33-17-44-17Z" fill="#789"/>${fingers.join('')}`;
}

/** Each sign's held pose, with the path of any fingertip that moves. */
export function chartSvg(signs: [string, Sign][]): string {
  const cells = signs.map(([name, { keyframes }], i) => {
    const trails = FINGERS.map((finger) => keyframes.map((pose) => flat(jointPositions(pose)[finger].tip)))
      .filter((tips) => new Set(tips).size > 1)
      .map((tips) => `<path d="M${tips.join(' ')}" stroke="#c22" stroke-width="3"/>`);
    const label = `<text y="12" fill="#234">${name}</text>`;
    const place = `${85 + (i % 9) * 180} ${215 + Math.floor(i / 9) * 240}`;
    return `<g transform="translate(${place})">${keyframes.slice(-1).map(hand).join('')}${trails.join('')}${label}</g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1640 970" fill="none" stroke-linecap="round" font-family="sans-serif" font-size="28" text-anchor="middle">
<rect width="1640" height="970" rx="16" fill="#f6f8fa"/>
${cells.join('\n')}
</svg>
`;
}
