export const main = () => Promise.resolve(2);
