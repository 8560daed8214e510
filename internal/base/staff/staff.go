// Package staff says who may use the console: users, their roles and their credentials.
package staff

// Operator is the name of whoever gives the console's own password, or uses a
// console that needs none.
const Operator = "operator"
