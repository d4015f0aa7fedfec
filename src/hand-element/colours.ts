/** Shared by the 3D and the flat hand. Light shells in a dark outline show on any background. */
export const COLOURS = {
  finger: '#fdfcf9',
  palm: '#c6cdd3',
  frame: '#555a62',
  linkage: '#ff8124',
  steel: '#d5dae0',
  outline: '#23272d',
};
