% The cycle time of one customer in the closed tree-like network of Harrison and Knottenbelt (2002), section 7.2.
% Six queues serve in order of arrival, at rates 3, 5, 4, 6, 2 and 1. Every route starts and ends at queue 1:
%
%              +-- 0.2 --> 2 --> 5 --+
%   +--> 1 ----+-- 0.5 --> 3 --------+--+
%   |          +-- 0.3 --> 4 --> 6 --+  |
%   +-----------------------------------+
%
%   sojourn passage examples/tree.mod --quantiles 0.99
%   sojourn passage examples/tree.mod --const CUSTOMERS=18
%
% With 18 customers the first three moments are 6.12717, 53.3067 and 612.887. DETOUR=0.9 gives the paper's variant in
% which customers overtake each other.
\model{
  \constant{CUSTOMERS}{6}
  \constant{DETOUR}{0.0}        % the share of the customers that go from queue 3 to queue 6

  \statevector{
    \type{short}{n1, n2, n3, n4, n5, n6}    % the length of each queue
    \type{short}{station, place}            % where the tagged customer is; place 1 is in service
    \type{char}{bit}                        % flips each time that it joins queue 1
    \type{char}{arrived}                    % 1 from then until anyone moves: see the passage
  }
  \initial{ n1 = CUSTOMERS; station = 1; place = CUSTOMERS; }

  % A bare name reads the state before the move, and `next->` reads what the action has written so far.
  \transition{from1to2}{
    \condition{n1 > 0}
    \action{
      next->n1--; next->n2++; next->arrived = 0;
      if (station == 1) next->place--;
      if (station == 1 && place == 1) { next->station = 2; next->place = next->n2; }
    }
    \rate{0.2 * 3}
  }
  \transition{from1to3}{
    \condition{n1 > 0}
    \action{
      next->n1--; next->n3++; next->arrived = 0;
      if (station == 1) next->place--;
      if (station == 1 && place == 1) { next->station = 3; next->place = next->n3; }
    }
    \rate{0.5 * 3}
  }
  \transition{from1to4}{
    \condition{n1 > 0}
    \action{
      next->n1--; next->n4++; next->arrived = 0;
      if (station == 1) next->place--;
      if (station == 1 && place == 1) { next->station = 4; next->place = next->n4; }
    }
    \rate{0.3 * 3}
  }
  \transition{from2to5}{
    \condition{n2 > 0}
    \action{
      next->n2--; next->n5++; next->arrived = 0;
      if (station == 2) next->place--;
      if (station == 2 && place == 1) { next->station = 5; next->place = next->n5; }
    }
    \rate{5}
  }
  \transition{from3to1}{
    \condition{n3 > 0}
    \action{
      next->n3--; next->n1++; next->arrived = 0;
      if (station == 3) next->place--;
      if (station == 3 && place == 1) { next->station = 1; next->place = next->n1; next->bit = !bit; next->arrived = 1; }
    }
    \rate{(1 - DETOUR) * 4}
  }
  \transition{from3to6}{
    \condition{n3 > 0}
    \action{
      next->n3--; next->n6++; next->arrived = 0;
      if (station == 3) next->place--;
      if (station == 3 && place == 1) { next->station = 6; next->place = next->n6; }
    }
    \rate{DETOUR * 4}
  }
  \transition{from4to6}{
    \condition{n4 > 0}
    \action{
      next->n4--; next->n6++; next->arrived = 0;
      if (station == 4) next->place--;
      if (station == 4 && place == 1) { next->station = 6; next->place = next->n6; }
    }
    \rate{6}
  }
  \transition{from5to1}{
    \condition{n5 > 0}
    \action{
      next->n5--; next->n1++; next->arrived = 0;
      if (station == 5) next->place--;
      if (station == 5 && place == 1) { next->station = 1; next->place = next->n1; next->bit = !bit; next->arrived = 1; }
    }
    \rate{2}
  }
  \transition{from6to1}{
    \condition{n6 > 0}
    \action{
      next->n6--; next->n1++; next->arrived = 0;
      if (station == 6) next->place--;
      if (station == 6 && place == 1) { next->station = 1; next->place = next->n1; next->bit = !bit; next->arrived = 1; }
    }
    \rate{1}
  }
}

\performance{
  \statemeasure{queue 1}{ \estimator{mean stddev} \expression{n1} }
  \countmeasure{throughput}{ \estimator{mean} \transition{from1to2, from1to3, from1to4} }
}

% Sources are weighted by how often they are entered, by any move. The tagged customer can also be last in queue 1
% after someone else has moved, so `arrived` marks the states that only its own arrival enters. With 18 customers that
% adds 52,668 states to the paper's 1,211,364.
\passage{
  \sourcecondition{arrived && bit == 0}
  \targetcondition{bit == 1}
  \t_start{0.1} \t_stop{20} \t_step{0.1}
}
