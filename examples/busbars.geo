// Two copper busbars above an aluminium plate, in a circle of air. Millimetres.
DefineConstant[ h = 1.5, far = 60 ];
x0[] = {-20, 10, -50}; x1[] = {-10, 20, 50};
y0[] = {0, 0, -19};    y1[] = {60, 60, -15};
For k In {0:2}
  n = 10*(k+1);
  Point(n) = {x0[k], y0[k], 0, h};   Point(n+1) = {x1[k], y0[k], 0, h};
  Point(n+2) = {x1[k], y1[k], 0, h}; Point(n+3) = {x0[k], y1[k], 0, h};
  For q In {0:3}
    Line(n+q) = {n+q, n+(q+1)%4};
  EndFor
  Curve Loop(k+1) = {n:n+3};
  Plane Surface(k+1) = {k+1};
EndFor
Point(100) = {0, 20, 0, far};
For q In {0:3}
  Point(101+q) = {300*Cos(q*Pi/2), 20+300*Sin(q*Pi/2), 0, far};
EndFor
For q In {0:3}
  Circle(101+q) = {101+q, 100, 101+(q+1)%4};
EndFor
Curve Loop(4) = {101:104};
Plane Surface(4) = {4, 1, 2, 3};
Physical Surface("left_bar", 1) = {1};
Physical Surface("right_bar", 2) = {2};
Physical Surface("plate", 3) = {3};
Physical Surface("air", 4) = {4};
Physical Curve("outer", 100) = {101:104};
