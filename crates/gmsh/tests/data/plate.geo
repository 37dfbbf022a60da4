// Two unit squares side by side. The curve group and the left surface group share the number 1.
Point(1) = {0, 0, 0, 2}; Point(2) = {1, 0, 0, 2}; Point(3) = {2, 0, 0, 2};
Point(4) = {2, 1, 0, 2}; Point(5) = {1, 1, 0, 2}; Point(6) = {0, 1, 0, 2};
Point(7) = {5, 5, 0, 2}; // On no surface.
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2}; // Clockwise.
Transfinite Curve{1:7} = 2; Transfinite Curve{3, 6, 7} = 3; Transfinite Surface{1, 2};
Physical Surface("iron core", 1) = {1};
Physical Surface(30) = {2};
Physical Curve("outer", 1) = {1, -2, 3, 4, 5, 6};
