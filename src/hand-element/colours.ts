/** Shared by the 3D and the flat hand. Light shells in a dark outline show on any background. */
export const COLOURS = {
  finger: '#fdfcf9',
  palm: '#d3d8dc',
  frame: '#454b54',
  linkage: '#ff8124',
  steel: '#d5dae0',
  outline: '#23272d',
};
