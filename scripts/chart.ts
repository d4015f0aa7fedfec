import { writeFileSync } from 'node:fs';
import { ASL_ALPHABET, ASL_DIGITS } from '../src/hand/index.js';
import { chartSvg } from './chart-svg.js';

const signs = [...Object.entries(ASL_ALPHABET), ...Object.entries(ASL_DIGITS)];
writeFileSync('docs/images/alphabet.svg', chartSvg(signs));
