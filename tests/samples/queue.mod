% A queue with room for three, at load 1/2. It holds 11/15 on average.
\model{
  \constant{ARRIVALS}{1.5} % per second
  \statevector{ \type{int}{n} }
  \initial{ n = 0; }
  \transition{arrive}{ \condition{n < 3} \action{ next->n = n + 1; } \rate{ARRIVALS} }
  \transition{serve}{ \condition{n >= 1} \action{ next->n = n - 1; } \rate{3.0} }
}
\performance{
  \statemeasure{queue length}{ \estimator{mean} \expression{n} }
}
