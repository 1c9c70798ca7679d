/** What each route takes and gives. In the package, build.ts replaces this with the exact type of every route. */
export interface Operations {
  [route: string]: { input: object; output: unknown }
}
